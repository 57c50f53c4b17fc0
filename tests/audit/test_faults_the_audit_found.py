import pytest
import yaml

import rtmsim


@pytest.mark.parametrize("startup_minutes", [10, 120], ids=["committed by FMM", "committed by the DAM"])
def test_a_plant_does_not_stop_within_its_configurations_minimum_time(tmp_path, startup_minutes):
    plant = {"bus": "b", "online": "free", "max_mw": 50, "bid": 90, "startup_minutes": startup_minutes}
    plant |= {"initial_online": True, "initial_mw": 20, "initial_minutes": 15}
    plant["configurations"] = [{"name": "a", "min_mw": 20, "max_mw": 50, "min_load_cost": 5000, "min_up_minutes": 45}]
    scenario = {
        "timezone": "UTC",
        "baas": {"area": {"demand": 100}},
        "buses": {"b": {"baa": "area", "load_share": 1}},
        "resources": {"plant": plant, "cheap": {"bus": "b", "max_mw": 200, "bid": 10}},
    }
    config = {"scenario": ".", "start": "2024-06-03 22:00", "hours": 2, "frp": {"method": "none"}}
    config |= {"requirements": {"method": "fixed"}, "deployment_test": {"samples": 0}, "forecast": {"model": "perfect"}}
    (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    results = rtmsim.simulate(tmp_path / "config.yaml", tmp_path / "results", report=False)
    online = results.scan("schedules").filter(market="rtd", lead=0, resource="plant").collect()["online"].to_list()
    assert online[:6] == [1] * 6
    assert online[-1] == 0
    assert rtmsim.audit(results.folder).empty
