"""The release of mapomatic whose functions these are, for programs that check it."""

short_version = "0.14.0"
version = "0.14.0"
release = True
