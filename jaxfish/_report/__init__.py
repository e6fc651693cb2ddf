"""The page, the workbook and the figure files of a study's results."""
