"""The demo: simulated devices, an embedded broker, the real daemon, and a view that subscribes like any client."""
