"""Settings from flags, variables and a TOML file, and the rules that tune single streams."""

from monitor.config.loading import load_settings
from monitor.config.notify import Notify
from monitor.config.rules import Rule, Rules, StreamOptions, TopicOptions
from monitor.config.settings import Limits, Settings

__all__ = ["Limits", "Notify", "Rule", "Rules", "Settings", "StreamOptions", "TopicOptions", "load_settings"]
