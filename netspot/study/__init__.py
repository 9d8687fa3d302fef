"""A study: several analyses from one file, with one report and one workbook."""
