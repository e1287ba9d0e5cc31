"""One module a job: read the tables, compute, and describe the result. No QGIS in here."""
