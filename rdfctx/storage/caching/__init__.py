"""The closure as a file that processes map into memory."""
