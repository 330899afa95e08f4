"""Send messages by mail and chat."""
