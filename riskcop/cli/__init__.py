"""The command line. Its modules import the layers below inside the commands, so that help is instant."""

from riskcop.cli.app import main

__all__ = ["main"]
