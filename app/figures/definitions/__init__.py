"""What each figure shows. Nothing here draws, and nothing knows of the page."""
