"""One reader for each format of array file. Each gives the keys of streamdoa's own format."""
