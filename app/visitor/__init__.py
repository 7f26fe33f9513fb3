"""One visitor's choices, their address, and their link to the server's threads."""
