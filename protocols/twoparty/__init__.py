"""An MPyC runtime for two semi-honest parties, with no dealer and no third party."""
