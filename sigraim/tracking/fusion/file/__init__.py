"""A locate file and its recorded bearings to a `LocateJob`."""
