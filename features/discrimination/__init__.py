"""Did this brain tell two conditions apart? One test over all sites and many latencies."""
