"""Files of reads, one format a module. `detect.read_records` is the way in."""
