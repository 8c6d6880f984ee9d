"""One run, in order: settings, holding, agreement, party."""
