"""Every single fault of a vehicle, at times spread over its flight."""
