"""What a user sees: reports, files, progress and plots."""
