"""Staff accounts, their logins, and their membership of projects."""
