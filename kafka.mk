# Kafka without a cluster of your own. See docs/kafka-testing.md.

BROKER_PORT ?= 9092
BROKER_NODES ?= 1

.PHONY: broker demo-kafka soak

broker: $(READY) ## Run a throwaway Kafka broker on loopback, until Ctrl-C
	$(VENV)/bin/python -m tests.broker --port $(BROKER_PORT) --nodes $(BROKER_NODES)

demo-kafka: $(READY) ## Produce, run and query, on a broker that lasts for the demo
	PATH="$(abspath $(VENV))/bin:$$PATH" $(VENV)/bin/python -m tests.broker sh -ec ' \
		url="kafka://$$BROKER/demo-$$$$"; set -x; \
		streamoracle produce replay/island.csv "$$url"; \
		streamoracle run "$$url" --shards 2; \
		streamoracle query "$$url" Gullhaven Ironmoor'

soak: $(READY) ## 50 first runs and 120 random faults on three nodes; SOAK_ARGS="--help" for less
	$(VENV)/bin/python -m tests.soak $(SOAK_ARGS)
