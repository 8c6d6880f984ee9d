"""One run, in stages: options, holding, agreement, plan, outcome. `party.py` joins them."""
