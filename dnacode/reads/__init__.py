"""From a sequencer's files to clusters: formats, pairs, trimming, clustering."""
