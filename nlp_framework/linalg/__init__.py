"""Dense linear algebra, the working set and the QP. Nothing here knows what a problem or a run is."""
