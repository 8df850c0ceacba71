"""The studies of docs/studies. Each module's `blocks` gives the generated parts of the page of its name."""
