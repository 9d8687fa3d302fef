"""A result's folder, which is replaced only as a whole and never at the cost of a user's file."""

from netspot.results.folder.replacing import check_destination

__all__ = ["check_destination"]
