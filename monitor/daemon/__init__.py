"""The daemon: sources feed a pipeline, a bookkeeper follows the store, and a server shows it."""
