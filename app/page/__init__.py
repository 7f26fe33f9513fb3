"""The frame round the views: header, status, sidebar, tour and dialogs."""
