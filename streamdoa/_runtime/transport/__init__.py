"""Messages as bytes: on ZeroMQ sockets and in capture files."""
