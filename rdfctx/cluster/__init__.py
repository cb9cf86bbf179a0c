"""One graph on many workers, and the Dask code that `documents` shares."""
