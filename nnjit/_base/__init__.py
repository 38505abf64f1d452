"""Options, errors, threads and other small things that every layer uses."""
