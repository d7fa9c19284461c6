"""`python -m sunloop`, for when the command is not on the PATH."""

from sunloop.commands.app import main

main()
