"""Reports: a command fills a `Document`, which is written as a page or a workbook."""
