"""The web console. It keeps no state beyond the store, and shows a page without Prefect."""
