"""The Canvas Hub server. Its public names are `hub.app.Hub` and `hub.settings.Settings`."""
