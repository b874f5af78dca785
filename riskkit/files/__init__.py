"""Case files, users' tables, and the bundled workbook."""
