"""One format a file. Each gives a `Log`, or a `Table` whose columns are yet to be named."""
