"""The tables that some files hold, before anything is known of their meaning."""
