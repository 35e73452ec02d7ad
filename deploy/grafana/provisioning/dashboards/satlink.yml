apiVersion: 1
providers:
  - name: satlink
    folder: Satellite links
    type: file
    options:
      path: /etc/grafana/satlink
