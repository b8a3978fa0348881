"""Declaring, finding and running extensions. Their authors import all of it from `hub.api`."""
