def test_the_flight_nodes_fly_from_a_bag_without_the_simulator(lander, hop, without):
    flown = lander("fly", hop, "--engine", "local", "--seed", 1, "--out", "run", "--json").json
    environment = without("lander_sim")
    assert lander("fly", hop, "--engine", "local", env=environment).returncode == 3

    replayed = lander("replay", "run", "--engine", "ros", "--json", env=environment)
    assert replayed.returncode == 0, replayed.stderr
    assert (replayed.json["identical"], replayed.json["cycles"]) == (True, flown["cycles"])
