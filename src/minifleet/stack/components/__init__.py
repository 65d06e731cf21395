"""One module for each component, under the name that vehicle files use."""
