"""What the stages of one flow run share: the open workspace, its input and its messages."""
