"""The app's views: the only code, besides the pages, that imports Streamlit or Plotly."""
