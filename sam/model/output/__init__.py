"""What a simulation leaves behind: its folder, its page and its printed summary."""
