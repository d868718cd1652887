"""The transpiler plugin. Qiskit imports this module on every transpile, so it stays light."""

from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin


class OptimizationPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    def pass_manager(self, pass_manager_config, optimization_level=None):  # type: ignore[no-untyped-def]
        from orbitmap.transpiler import _optimization_stage

        return _optimization_stage(pass_manager_config, optimization_level)
