"""The schema of a config's `settlement` key."""

from rtmsim.inputs.fields import Model


class SettlementSettings(Model):
    pass
