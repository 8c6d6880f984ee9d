"""What releases 0.1.0 (commit d0b45a2) and 0.2.0 (289d1c8) promised, which later commits keep.

Each release's own code wrote its folder in fixtures/, from the cases in cases.py. The tests hold
fields, types and results, and not costs, sizes or wording.
"""
