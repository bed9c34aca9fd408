"""`make soak`: reads and writes from all sides while instruments, ports and the broker fail at random."""
