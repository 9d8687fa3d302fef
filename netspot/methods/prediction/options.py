"""The option of the methods whose results may be in money."""

from netspot.options import Option

CURRENCY = Option("currency", "$", "The sign or code that stands before amounts of --cost, such as £ or CHF.", "SIGN")
