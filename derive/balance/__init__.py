"""The parts of the dominant-balance engine. Start reading at `derive.asymptotics`."""
