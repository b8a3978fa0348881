"""The gateways into the hub. They translate, and decide nothing."""
