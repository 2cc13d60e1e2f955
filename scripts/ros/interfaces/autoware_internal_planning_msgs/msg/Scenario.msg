string current_scenario
string[] activating_scenarios
